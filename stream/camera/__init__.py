"""What happens to the camera itself: it shakes, pans and zooms, or is tampered with."""
