"""How the steps declare what they keep from frame to frame, and how that is put into arrays and back."""
