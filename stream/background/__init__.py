"""The sliding window and its refresh by IRCUR; each frame's light and shake; changes of scene."""
