from ivbounds._cli import main

raise SystemExit(main())
