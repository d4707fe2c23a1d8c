"""Reading vector layers and tables of places."""
