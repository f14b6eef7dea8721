"""What any finite-volume solver needs: storage layout, halos, metrics, levels and the transfer between them."""
