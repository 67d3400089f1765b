use std::fs;
use std::process::Command;
use std::sync::LazyLock;

use gramhub_saml::{Certificate, KeyPair};
use tempfile::TempDir;

pub static HOME: LazyLock<Party> = LazyLock::new(|| Party::new("rsa:2048"));
pub static HUB: LazyLock<Party> = LazyLock::new(|| Party::new("rsa:2048"));
pub static SERVICE: LazyLock<Party> = LazyLock::new(|| Party::new("rsa:2048"));
pub static STRANGER: LazyLock<Party> = LazyLock::new(|| Party::new("rsa:2048"));
pub static SHORT_KEY: LazyLock<Party> = LazyLock::new(|| Party::new("rsa:1024"));
pub static ELLIPTIC: LazyLock<Party> = LazyLock::new(|| Party::new("ec -pkeyopt ec_paramgen_curve:P-256"));

pub struct Party {
    pub key_pem: Vec<u8>,
    pub certificate_pem: Vec<u8>,
}

impl Party {
    pub fn new(key_type: &str) -> Self {
        let folder = Folder::new();
        folder.run(&format!("openssl req -x509 -newkey {key_type} -nodes -subj /CN=test -keyout key -out crt"));
        Self { key_pem: folder.read("key"), certificate_pem: folder.read("crt") }
    }

    pub fn certificate(&self) -> Certificate {
        Certificate::from_pem(&self.certificate_pem).unwrap()
    }

    pub fn certificate_base64(&self) -> String {
        super::base64(self.certificate().der())
    }

    pub fn key_pair(&self) -> KeyPair {
        KeyPair::from_pem(&self.key_pem, &self.certificate_pem).unwrap()
    }

    /// A folder with the files `key`, `crt` and `input`.
    pub fn folder(&self, input: impl AsRef<[u8]>) -> Folder {
        Folder::new().put("key", &self.key_pem).put("crt", &self.certificate_pem).put("input", input)
    }
}

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn put(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::write(self.0.path().join(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    pub fn url(&self, name: &str) -> String {
        format!("file://{}", self.0.path().join(name).display())
    }

    /// Runs a command here, split at spaces, and returns its output. It must succeed.
    #[track_caller]
    pub fn run(&self, command: &str) -> Vec<u8> {
        let mut words = command.split_whitespace();
        let output = Command::new(words.next().unwrap()).args(words).current_dir(self.0.path()).output();
        let output = output.unwrap_or_else(|error| panic!("cannot run {command}: {error}"));
        assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }
}
