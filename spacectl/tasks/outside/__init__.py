"""Tasks whose code is not ours: users' files, FMUs and Gymnasium environments."""
