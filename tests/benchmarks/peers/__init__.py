"""The same work done by this project and by its peers, timed side by side."""
