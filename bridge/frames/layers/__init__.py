"""What each strip shows. `compositor` decides, among the producers that offer it levels."""
