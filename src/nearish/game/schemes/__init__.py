"""Every scheme, each as a mechanism on a game."""
