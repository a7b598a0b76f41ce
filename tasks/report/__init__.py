"""The stage `report`: the morning report and the page of a study, one HTML file each."""
