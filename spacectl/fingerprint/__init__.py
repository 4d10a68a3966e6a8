"""What was simulated: the plant, the controller and the cases, with the users' files in them."""
