function text = webwrite(url, data, options)
% A stand-in for MATLAB's own, as far as the client uses it: text goes out as it is.
assert(ischar(data) && strcmp(options.ContentType, 'text') && options.Timeout > 0);
file = fopen('posted.json', 'w');
fwrite(file, data);
fclose(file);
type = [options.MediaType '; charset=' options.CharacterEncoding];
headers = [options.HeaderFields; {'Content-Type', type}]';
[~, text] = system(['curl -s -w "%{http_code}" --data-binary @posted.json' ...
                    sprintf(' -H "%s: %s"', headers{:}) ' ' url]);
status = text(end - 2:end);
text = text(1:end - 3);
if ~strcmp(status, '200')
    error(['MATLAB:webservices:HTTP' status 'StatusCodeError'], 'status %s', status);
end
end
