"""The Gymnasium environments, and the log in which they count the slots that they play."""
