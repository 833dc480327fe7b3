"""What each strip shows. Producers offer levels for strips, and `compositor` chooses among them."""
