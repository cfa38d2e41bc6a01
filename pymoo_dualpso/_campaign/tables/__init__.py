"""Reading tables of designs and results as people and spreadsheets save them, and writing sheets."""
