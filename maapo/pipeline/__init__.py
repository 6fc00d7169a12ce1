"""From an image to a result: the options, the stages and the function that runs them."""
