"""What every layer uses: settings, components, digests, atomic writes and progress bars."""
