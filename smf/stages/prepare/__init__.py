"""From folders of recordings to equal clips with their pitch."""
