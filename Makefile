# Each target installs what it needs, and says so first.
PATH := $(PATH):$(HOME)/.cargo/bin
export PATH
TARGET := $(or $(CARGO_TARGET_DIR),target)
TIERCE := $(TARGET)/release/tierce
VENV := $(TARGET)/venv
PLUGIN := --locked --manifest-path plugin/Cargo.toml --target-dir $(TARGET)
PACKAGE := $(TARGET)/package/unpacked
PYTHON_SOURCE := benches scripts plugin/hosts

.PHONY: run build plugin install-plugin test test-model test-plugin-hosts test-alsa check-platforms bench bench-analysis bench-live fuzz reference

run: build
	$(TIERCE) play demo --record demo.wav

build:
	@scripts/setup.sh build
	cargo build --release --locked

plugin:
	@scripts/setup.sh plugin
	plugin/bundle.sh build $(TARGET)

install-plugin: plugin
	plugin/bundle.sh install $(TARGET)

test:
	@scripts/setup.sh test $(VENV)
	cargo fmt --check
	cargo fmt --check --manifest-path plugin/Cargo.toml
	cargo clippy --locked --all-targets -- --deny warnings
	cargo check --locked --no-default-features
	cargo clippy --locked --manifest-path core/Cargo.toml --target-dir $(TARGET) --lib --examples -- --deny warnings
	cargo clippy $(PLUGIN) --all-targets -- --deny warnings
	! grep -E '^name = "(cpal|alsa|midir|jack|notify|clap|mimalloc)"' core/Cargo.lock
	cargo package --locked --no-verify --allow-dirty
	rm -rf $(PACKAGE) && mkdir $(PACKAGE) && tar -xmf $(TARGET)/package/tierce-*.crate -C $(PACKAGE) --strip-components 1
	cargo check --locked --manifest-path $(PACKAGE)/Cargo.toml --target-dir $(TARGET)
	cargo fmt --check --manifest-path benches/fundsp/Cargo.toml
	cargo clippy --locked --manifest-path benches/fundsp/Cargo.toml --target-dir $(TARGET) -- --deny warnings
	$(VENV)/bin/python scripts/structure.py
	$(VENV)/bin/ruff check $(PYTHON_SOURCE)
	$(VENV)/bin/ruff format --check $(PYTHON_SOURCE)
	$(VENV)/bin/mypy $(PYTHON_SOURCE)
	cargo test --locked
	cargo test $(PLUGIN)

# The VST3 in pedalboard, DawDreamer and Ardour.
test-plugin-hosts: plugin
	@scripts/setup.sh hosts $(TARGET)/hosts-venv
	cargo build --locked
	TIERCE_TARGET=$(TARGET) $(TARGET)/hosts-venv/bin/python -m unittest discover --start-directory plugin/hosts

# Hundreds of random performances through the engine and its plain model, in some minutes.
test-model:
	@scripts/setup.sh build
	PROPTEST_CASES=$(or $(CASES),600) cargo test --locked --lib engine::tests::random

# The debug build aborts if an audio callback allocates, which may depend on the kernel.
test-alsa:
	@scripts/setup.sh alsa $(VENV)
	cargo build --locked
	$(VENV)/bin/python scripts/alsa_guest.py $(TARGET)/debug/tierce $(TARGET)/alsa-guest

check-platforms:
	@scripts/setup.sh platforms
	scripts/check_platforms.sh $(TARGET)

bench bench-analysis: export TIERCE_TEST_DATA ?= $(wildcard ../shared/data)

bench: build
	@scripts/setup.sh bench $(VENV)
	$(VENV)/bin/python benches/speed.py --tierce $(TIERCE) --only '$(ONLY)' $(if $(EARLIER),--earlier $(EARLIER))

bench-analysis: build
	@scripts/setup.sh python $(VENV)
	$(VENV)/bin/python benches/analysis.py --tierce $(TIERCE)

# The figures of docs/sound-devices.md and docs/sync.md, in about a quarter of an hour.
bench-live:
	@scripts/setup.sh test $(VENV)
	TIERCE_SYNC_SECONDS=120 cargo test --locked --test live -- --include-ignored --nocapture --test-threads 1 desktop:: jack::sync

fuzz:
	@scripts/setup.sh fuzz
	scripts/fuzz.sh

reference: build
	$(TIERCE) reference > docs/reference/command-line.md
	for kind in instrument score config; do $(TIERCE) reference $$kind > docs/reference/$$kind.md; done
