"""The stage `kva`, and the stand-alone calculators of KVA and of the indifference price."""
