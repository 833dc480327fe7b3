"""Every way of reading or changing the bridge, for the page and for any other caller."""
