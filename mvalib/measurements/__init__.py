"""What the data say of a given earth: residuals, their errors, and how they answer to a change of it."""
