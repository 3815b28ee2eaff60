"""The "near me" page that is written beside an atlas, and the towns that it suggests."""
