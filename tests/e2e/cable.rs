//! A loopback connection to a server that a test can cut, while the server keeps its data.

use libtest_mimic::Failed;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

pub struct Cable {
    /// The server's URL, by way of the cable.
    pub url: String,
    is_cut: watch::Sender<bool>,
}

impl Cable {
    pub async fn to(url: &str) -> Result<Self, Failed> {
        let (scheme, server) = url.split_once("://").unwrap();
        let (listener, server) = (TcpListener::bind("127.0.0.1:0").await?, server.to_owned());
        let (url, (is_cut, state)) =
            (format!("{scheme}://{}", listener.local_addr()?), watch::channel(false));
        tokio::spawn(async move {
            while let Ok((mut near, _)) = listener.accept().await {
                let (mut state, server) = (state.clone(), server.clone());
                tokio::spawn(async move {
                    let carry = async {
                        let mut far = TcpStream::connect(server).await?;
                        near.set_nodelay(true).and(far.set_nodelay(true))?;
                        tokio::io::copy_bidirectional(&mut near, &mut far).await
                    };
                    tokio::select! {
                        biased;
                        _ = state.wait_for(|is_cut| *is_cut) => {}
                        _ = carry => {}
                    }
                });
            }
        });
        Ok(Self { url, is_cut })
    }

    pub fn cut(&self) {
        self.is_cut.send_replace(true);
    }

    pub fn mend(&self) {
        self.is_cut.send_replace(false);
    }
}
