//! Why a request was not served.

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use readout_proto::{ErrorCode, ServerError};

use crate::archive::ArchiveError;

pub(super) type Answer<T = Response> = Result<T, Fault>;

#[derive(Debug, Clone)]
pub(super) struct Fault {
    pub status: StatusCode,
    pub text: String,
}

impl Fault {
    pub fn new(status: StatusCode, text: impl Into<String>) -> Self {
        Self { status, text: text.into() }
    }

    pub fn bad_request(text: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, text)
    }

    pub fn busy(text: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, text)
    }

    /// The cause names server paths, so only the log gets it.
    pub fn internal(cause: impl std::fmt::Display) -> Self {
        tracing::error!("{cause:#}");
        Self::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "the server cannot do that now; its log says why",
        )
    }
}

impl From<ArchiveError> for Fault {
    fn from(error: ArchiveError) -> Self {
        Self::internal(error)
    }
}

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Self {
        Self::internal(error)
    }
}

impl From<ServerError> for Fault {
    fn from(error: ServerError) -> Self {
        let status = match error.code {
            ErrorCode::TOO_MANY_DCPS => StatusCode::FORBIDDEN,
            ErrorCode::INTERNAL => StatusCode::INTERNAL_SERVER_ERROR,
            _ => StatusCode::BAD_REQUEST,
        };
        Self::new(status, error.text)
    }
}

impl IntoResponse for Fault {
    /// The response carries the fault along, so that a browser can be given a page instead.
    fn into_response(self) -> Response {
        let mut response =
            (self.status, Json(serde_json::json!({ "error": self.text }))).into_response();
        let advice = match self.status {
            StatusCode::UNAUTHORIZED => {
                Some((header::WWW_AUTHENTICATE, r#"Basic realm="Readout", charset="UTF-8""#))
            }
            StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, "10")),
            _ => None,
        };
        response
            .headers_mut()
            .extend(advice.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response.extensions_mut().insert(self);
        response
    }
}
