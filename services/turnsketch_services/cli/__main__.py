from turnsketch_services.cli import main

main()
