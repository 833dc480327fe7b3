"""What joins the bridge to the world outside. Each stands on the commands, and `all.py` lists them."""
