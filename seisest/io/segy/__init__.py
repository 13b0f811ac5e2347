"""SEG-Y and Seismic Unix files, whose trace headers the other formats use too."""
