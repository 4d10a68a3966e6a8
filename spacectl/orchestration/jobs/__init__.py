"""Starting, following and stopping a sweep, here or on a cluster."""
