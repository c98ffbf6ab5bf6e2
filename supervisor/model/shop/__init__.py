"""What a plant has and is asked for: machines, products, routes, resources, calendars and orders."""
