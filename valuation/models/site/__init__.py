"""A site's year: its tariff on its calendar, its bills, and what to know about them."""
