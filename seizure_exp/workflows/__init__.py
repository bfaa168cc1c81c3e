"""What the product does, a folder for each workflow. The commands and the API call them."""
