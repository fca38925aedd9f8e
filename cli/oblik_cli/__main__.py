from oblik_cli.main import app

app(prog_name="oblik")
