"""The scene that the window and the video share."""
