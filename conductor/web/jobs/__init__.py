"""The slow work behind the routes. These functions run in a `WorkerPool`, so their values pickle."""
