from ntem_cli.main import main

main()
