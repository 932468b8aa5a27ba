"""Ways to lay one shape on the other, given a plan. `pipeline.FITS` lists them."""
