"""What is measured on some gathers of a survey, and interpolated between them."""
