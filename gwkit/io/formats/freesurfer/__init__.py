"""FreeSurfer's surfaces."""
