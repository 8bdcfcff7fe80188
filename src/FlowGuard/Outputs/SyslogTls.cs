using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace FlowGuard.Outputs;

/// <summary>The certificates for syslog over TLS. They are read for each connection, so renewing one needs no restart.</summary>
internal sealed class SyslogTls(string? caFile, string? certificateFile, string? keyFile)
{
    /// <exception cref="IOException">A file is missing or is not PEM.</exception>
    public SslClientAuthenticationOptions OptionsFor(string host)
    {
        var options = new SslClientAuthenticationOptions { TargetHost = host };
        if (caFile is not null)
        {
            options.CertificateChainPolicy =
                new() { TrustMode = X509ChainTrustMode.CustomRootTrust, RevocationMode = X509RevocationMode.NoCheck };
            options.CertificateChainPolicy.CustomTrustStore.AddRange(Certificates(caFile));
        }

        if (certificateFile is not null)
        {
            X509Certificate2Collection chain = Certificates(certificateFile);
            X509Certificate2 own = Read(keyFile ?? certificateFile, _ => WithKey(certificateFile));
            options.ClientCertificateContext = SslStreamCertificateContext.Create(own, chain, offline: true);
        }

        return options;
    }

    private static X509Certificate2Collection Certificates(string file) => Read(file, path =>
    {
        X509Certificate2Collection found = [];
        found.ImportFromPemFile(path);
        return found.Count > 0 ? found : throw new CryptographicException("it holds no PEM certificate");
    });

    private static T Read<T>(string file, Func<string, T> read)
    {
        try
        {
            return read(file);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or CryptographicException or ArgumentException)
        {
            throw new IOException($"cannot use '{file}' for syslog over TLS: {e.Message}");
        }
    }

    // Windows cannot authenticate with a key that was read from PEM until it has been through PKCS #12.
    private X509Certificate2 WithKey(string file)
    {
        using X509Certificate2 pem = X509Certificate2.CreateFromPemFile(file, keyFile);
        return X509CertificateLoader.LoadPkcs12(pem.Export(X509ContentType.Pkcs12), password: null);
    }
}
