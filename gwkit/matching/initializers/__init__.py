"""Ways to propose starts, one a file. `pipeline.INITIALIZERS` lists them."""
