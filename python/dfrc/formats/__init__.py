"""What is stored or sent: CSI files, designs, feedback packets and recordings."""
