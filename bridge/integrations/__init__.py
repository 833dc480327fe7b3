"""What runs the bridge from outside. Each is a package on top of the commands, and `all.py` lists them."""
