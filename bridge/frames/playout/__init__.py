"""From whole frames to what each device is to send, and when. Time is always an argument."""
