namespace FlowGuard.Kafka;

/// <summary>The likely cause of a connection that fails for its TLS or SASL settings, which librdkafka does not name.</summary>
internal static class SecurityAdvice
{
    private const string Protocol = "Kafka:Client:security.protocol";

    /// <summary>Null where the error does not point at these settings.</summary>
    /// <param name="error">librdkafka's words, which end with the state that the connection had reached.</param>
    /// <param name="protocol">The value of security.protocol.</param>
    public static string? ForConnection(string error, string? protocol)
    {
        bool tls = Has(protocol, "ssl"), sasl = Has(protocol, "sasl");
        if (Has(error, "certificate verify failed"))
            return "Kafka:Client:ssl.ca.location names the authority to trust, and the certificate must name the broker";
        if (!Has(error, "Disconnected") && !Has(error, "Invalid response size") && !Has(error, "SSL handshake failed"))
            return null;

        // A broker answers the question for its versions before a login, and hangs up at the first other request.
        if (Has(error, "in state UP"))
            return sasl ? null : $"the broker probably requires a login: set {Protocol} to SASL_{(tls ? "SSL" : "PLAINTEXT")}";
        if (Has(error, "in state AUTH"))
            return "the broker probably refused the login: check sasl.mechanism, sasl.username and sasl.password";
        return tls
            ? $"the port probably has no TLS, or requires a client certificate: check {Protocol} and ssl.certificate.location"
            : $"the broker probably requires TLS: set {Protocol} to {(sasl ? "SASL_SSL" : "SSL, or to SASL_SSL with a login")}";
    }

    /// <summary>Words in place of librdkafka's advice to recompile it; null for any other error.</summary>
    public static string? ForMechanism(string error, bool mechanismIsSet)
    {
        if (!Has(error, "No provider for SASL mechanism GSSAPI"))
            return null;
        return (mechanismIsSet ? "" : "sasl.mechanism is not set, and its default is Kerberos. ")
            + "The Kafka client library that was loaded has no Kerberos (GSSAPI); the build that has it needs the system's "
            + "libsasl2.so.3. Otherwise set Kafka:Client:sasl.mechanism to SCRAM-SHA-512, SCRAM-SHA-256, PLAIN or OAUTHBEARER.";
    }

    private static bool Has(string? text, string part) => text?.Contains(part, StringComparison.OrdinalIgnoreCase) == true;
}
