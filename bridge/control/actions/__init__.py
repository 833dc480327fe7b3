"""Every way of looking at the bridge or changing it, for the page and for any other caller."""
