"""What runs with nobody at the keyboard: the schedule, its jobs and webhooks."""
