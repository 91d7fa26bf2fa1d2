"""One module per file format. `dispatch` lists them."""
