"""The Gymnasium environments. They use every stage but ``evaluation``.

``single`` plays one episode through its ``viewers``. ``vector`` plays a ``batch`` of them, or else
is a ``vector_of_singles``. Both show ``observations`` and share the rules of ``resets``.
``shaping`` wraps and ``rendering`` draws them.
``wrapper_layers`` finds users' wrappers, and ``pickling`` carries those between processes.
"""
