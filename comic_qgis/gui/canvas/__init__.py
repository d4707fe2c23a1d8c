"""What the panel puts on the map canvas: its tools, and the images for comparing."""
