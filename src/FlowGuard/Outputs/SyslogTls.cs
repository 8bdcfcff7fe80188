using System.Net.Security;
using System.Security.Cryptography.X509Certificates;

namespace FlowGuard.Outputs;

/// <summary>The certificates for syslog over TLS. They are read for each connection, so renewing one needs no restart.</summary>
internal sealed class SyslogTls(string? caFile, string? certificateFile, string? keyFile)
{
    private static readonly PemFiles Files = new("syslog over TLS");

    /// <exception cref="IOException">A file is missing or is not PEM.</exception>
    public SslClientAuthenticationOptions OptionsFor(string host)
    {
        var options = new SslClientAuthenticationOptions { TargetHost = host, CertificateChainPolicy = Files.Trusting(caFile) };
        if (certificateFile is not null)
        {
            X509Certificate2Collection chain = Files.Certificates(certificateFile);
            X509Certificate2 own = Files.Read(keyFile ?? certificateFile, _ => WithKey(certificateFile));
            options.ClientCertificateContext = SslStreamCertificateContext.Create(own, chain, offline: true);
        }

        return options;
    }

    // Windows cannot authenticate with a key that was read from PEM until it has been through PKCS #12.
    private X509Certificate2 WithKey(string file)
    {
        using X509Certificate2 pem = X509Certificate2.CreateFromPemFile(file, keyFile);
        return X509CertificateLoader.LoadPkcs12(pem.Export(X509ContentType.Pkcs12), password: null);
    }
}
