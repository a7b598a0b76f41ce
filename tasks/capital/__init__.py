"""The stage `capital`, and the stand-alone calculator of standardised charges."""
